import { ApiHideProperty } from '@nestjs/swagger';
import { Exclude, Expose } from 'class-transformer';
import { Collection, Field, Ref } from 'kindling-odm';
import { House } from './house.entity';
import { Stored } from './stored.entity';

@Collection('owners')
export class Owner extends Stored {
  @Field() @Expose({ name: 'full_name' }) name!: string;
  @Field() @Exclude() passwordHash!: string;
  @Field() @ApiHideProperty() rank: number = 1;
  @Field({ ref: () => House }) houses: Ref<House>[] = [];
  private digits = '';

  @Field() get phone(): string {
    return this.digits;
  }

  set phone(value: string) {
    this.digits = value.replace(/\D/g, '');
  }
}
