#!lua flags=no-writes
return {now(), redis.call('HGETALL', KEYS[1])}
