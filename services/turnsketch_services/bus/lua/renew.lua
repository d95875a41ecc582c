#!lua flags=allow-oom
local job = KEYS[1]
local shard, token, milliseconds = ARGV[1], ARGV[2], tonumber(ARGV[3])

if not holds_lease(job, shard, token) then return 0 end
redis.call('HSET', job, 'expires:' .. shard, now() + milliseconds)
if milliseconds == 0 then
  redis.call('HDEL', job, 'busy:' .. shard)
  wake('work')
end
return 1
