#!lua flags=no-writes
return redis.call('ZRANGE', KEYS[1], now() + 1, '+inf', 'BYSCORE')
