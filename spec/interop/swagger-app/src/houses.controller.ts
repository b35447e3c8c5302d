import { Body, Controller, Get, Param, Patch, Post, Query } from '@nestjs/common';
import { ApiOkResponse } from '@nestjs/swagger';
import { Repository, type Page } from 'kindling-odm';
import { InjectRepository, pageOf } from 'kindling-odm/nest';
import { HouseChanges, NewHouse, Sighting } from './house.dto';
import { House } from './house.entity';

@Controller('houses')
export class HousesController {
  constructor(@InjectRepository(House) private readonly houses: Repository<House>) {}

  @Get()
  @ApiOkResponse({ type: pageOf(House) })
  list(@Query('after') after?: string): Promise<Page<House>> {
    return this.houses.page({ size: 1, after });
  }

  @Post()
  add(@Body() house: NewHouse): Promise<House> {
    return this.houses.create(house);
  }

  @Get(':id')
  one(@Param('id') id: string): Promise<House> {
    return this.houses.getOrFail(id, { populate: ['owner'] });
  }

  @Patch(':id')
  change(@Param('id') id: string, @Body() changes: HouseChanges): Promise<House> {
    return this.houses.modify(id, (house) => house.$assign({ title: changes.title, note: changes.note }));
  }

  @Get(':id/sighting')
  async sighting(@Param('id') id: string): Promise<Sighting> {
    const { location, seenAt, embedding } = await this.houses.getOrFail(id);
    return { place: location, at: seenAt, embedding };
  }
}
