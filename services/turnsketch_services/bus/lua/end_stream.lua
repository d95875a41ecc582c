#!lua flags=allow-oom
local meta = KEYS[1]

if redis.call('EXISTS', meta) == 0 then return end
redis.call('HSET', meta, 'ended', 1)
wake('work')
wake('snapshots')
