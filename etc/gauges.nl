# A network list: ADDRESS[:NAME [description]]. These platforms are made up.
DE300001:UPPER Upper weir
DE300002:BRIDGE Road bridge
DE300003:MOUTH River mouth
