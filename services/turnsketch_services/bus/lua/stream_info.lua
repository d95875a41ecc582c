#!lua flags=no-writes
return {in_doubt(KEYS[1]), redis.call('HGETALL', KEYS[1])}
