#!lua flags=allow-oom
local job = KEYS[1]
local shard, position = ARGV[1], ARGV[2]

if not is_running(job) or number(job, 'position') ~= tonumber(position) then return 0 end
redis.call('HSET', job, 'damaged', shard)
wake('work')
return 1
