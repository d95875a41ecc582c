#!lua flags=no-writes
local job, meta = unpack(KEYS)

return {now(), in_doubt(meta), redis.call('HGETALL', job)}
