CE0000A1:WEIR A made-up gauge
