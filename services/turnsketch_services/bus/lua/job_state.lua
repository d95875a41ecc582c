#!lua flags=no-writes
local job, meta = unpack(KEYS)

return {now(), in_doubt(meta), window_of(job, meta), redis.call('HGETALL', job)}
