#!lua
local meta = KEYS[1]

if redis.call('EXISTS', meta) == 1 then redis.call('HSET', meta, 'live', 1, 'written_at', now()) end
