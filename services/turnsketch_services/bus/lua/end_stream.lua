#!lua flags=allow-oom
local meta = KEYS[1]

if redis.call('EXISTS', meta) == 1 then redis.call('HSET', meta, 'ended', 1) end
wake('work')
wake('snapshots')
