#!lua flags=allow-oom
local job, meta, index = unpack(KEYS)
local shard, token = ARGV[1], ARGV[2]
local position, stride, gap, max_open = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])

if not holds_lease(job, shard, token) or number(job, 'position:' .. shard) ~= position then
  return {'lost', 0}
end
local function begin(cut)
  redis.call('HSET', job, 'busy:' .. shard, 1)
  return {'cut', tonumber(cut)}
end

local cuts = open_cuts(job)
for _, cut in ipairs(cuts) do
  if tonumber(cut) > position then return begin(cut) end
end
-- With no later cut to replace a damaged snapshot, its owner takes those at this one again.
if redis.call('HEXISTS', job, 'damaged') == 1 and #cuts == 0 then
  local damaged = redis.call('HGET', job, 'damaged')
  if redis.call('HGET', job, 'owner:' .. damaged) == redis.call('HGET', job, 'owner:' .. shard) then
    return begin(position)
  end
end
local head = number(meta, 'updates')
if head <= position or #cuts >= max_open then return {'wait', 0} end

local cut = redis.call('ZRANGE', index, position + stride, '+inf', 'BYSCORE', 'LIMIT', 0, 1, 'WITHSCORES')[2]
local early = math.min(gap, number(job, 'cut_at') + gap - now())
if not cut and early > 0 and number(meta, 'ended') == 0 then return {'wait', early} end

cut = tonumber(cut) or head
cuts[#cuts + 1] = string.format('%d', cut)
redis.call('HSET', job, 'cuts', table.concat(cuts, ' '), 'cut_at', now())
wake('work')
return begin(cut)
