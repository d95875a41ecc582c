#!lua flags=allow-oom
local job = KEYS[1]
local shard, worker, milliseconds = ARGV[1], ARGV[2], tonumber(ARGV[3])

if not is_running(job) then return nil end
if number(job, 'expires:' .. shard) > now() and redis.call('HGET', job, 'owner:' .. shard) ~= worker then
  return nil
end
-- The clock keeps tokens rising even if a crash of the server has undone the last one.
local token = math.max(number(job, 'token:' .. shard) + 1, now())
redis.call('HSET', job, 'token:' .. shard, token, 'owner:' .. shard, worker,
  'expires:' .. shard, now() + milliseconds)
return {token, number(job, 'position:' .. shard)}
