#!lua flags=allow-oom
local members = KEYS[1]
local member, milliseconds = ARGV[1], tonumber(ARGV[2])

local joined = redis.call('ZADD', members, now() + milliseconds, member)
local left = redis.call('ZREMRANGEBYSCORE', members, '-inf', now())
if joined + left > 0 then wake('work') end
