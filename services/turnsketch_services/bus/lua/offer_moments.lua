#!lua flags=allow-oom
local job, offered = unpack(KEYS)
local batch_end, moments, most = ARGV[1], ARGV[2], tonumber(ARGV[3])

if not is_running(job) or tonumber(batch_end) <= number(job, 'answered') then return end
redis.call('ZREMRANGEBYSCORE', offered, batch_end, batch_end)
-- With no aggregator, nothing takes them away.
if redis.call('ZCARD', offered) < most then redis.call('ZADD', offered, batch_end, moments) end
