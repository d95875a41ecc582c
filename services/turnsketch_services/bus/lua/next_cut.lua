#!lua flags=allow-oom
local job, meta, index = unpack(KEYS)
local shard, token = ARGV[1], ARGV[2]
local position, stride, gap, max_open = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])

if not holds_lease(job, shard, token) or number(job, 'position:' .. shard) ~= position then
  return {'lost', 0}
end
local function begin(cut)
  redis.call('HSET', job, 'busy:' .. shard, 1)
  return {'cut', tonumber(cut), ticks_at(job, cut)}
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
local read, updates, ticks = updates_at(job, position), number(meta, 'updates'), number(meta, 'ticks')
local has_ended = number(meta, 'ended') == 1
-- Ticks alone are worth a snapshot only under a window by time, whose width has a unit, or for a final answer.
local follows_ticks = has_ended or string.match(window_of(job, meta), '%a')
local has_news = updates > read or (follows_ticks and updates + ticks > position)
if not has_news or #cuts >= max_open then return {'wait', 0} end

local batch, batch_end = unpack(redis.call('ZRANGE', index, read + stride, '+inf', 'BYSCORE', 'LIMIT', 0, 1, 'WITHSCORES'))
local early = math.min(gap, number(job, 'cut_at') + gap - now())
if not batch and early > 0 and not has_ended then return {'wait', early} end

local last_tick = ''
if batch then
  updates, ticks = tonumber(batch_end), tonumber(string.match(batch, '^%d+:%d+:%d+:%d+:(%d+)')) or 0
elseif ticks > number(meta, 'logged_ticks') then
  last_tick = ' ' .. redis.call('HGET', meta, 'tick')
end
local cut = string.format('%d', updates + ticks)
if ticks > 0 then redis.call('HSET', job, 'ticks:' .. cut, string.format('%d%s', ticks, last_tick)) end
cuts[#cuts + 1] = cut
redis.call('HSET', job, 'cuts', table.concat(cuts, ' '), 'cut_at', now())
wake('work')
return begin(cut)
