// Google's libraries would otherwise probe for a metadata server, which is not on loopback.
process.env.METADATA_SERVER_DETECTION = 'none';
