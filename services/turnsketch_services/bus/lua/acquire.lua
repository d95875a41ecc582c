#!lua flags=allow-oom
local job = KEYS[1]
local shard, worker, milliseconds = ARGV[1], ARGV[2], tonumber(ARGV[3])

if not is_running(job) then return nil end
local owner = redis.call('HGET', job, 'owner:' .. shard)
if owner ~= worker and number(job, 'expires:' .. shard) > now() then return nil end

-- The last owner fell silent in the middle of a round. If that keeps happening, the plugin is killing them.
if redis.call('HDEL', job, 'busy:' .. shard) == 1 and owner ~= worker then
  redis.call('HINCRBY', job, 'deaths:' .. shard, 1)
end
-- The clock keeps tokens rising even if a crash of the server has undone the last one.
local token = math.max(number(job, 'token:' .. shard) + 1, now())
redis.call('HSET', job, 'token:' .. shard, token, 'owner:' .. shard, worker,
  'expires:' .. shard, now() + milliseconds)
local position = number(job, 'position:' .. shard)
return {token, position, ticks_at(job, position), number(job, 'deaths:' .. shard)}
