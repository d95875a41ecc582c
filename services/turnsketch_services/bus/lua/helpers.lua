-- Put in front of every script. A script has no rollback, so each checks all it needs before it writes.

local function now()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function number(key, field)
  return tonumber(redis.call('HGET', key, field)) or 0
end

local function wake(topic)
  redis.call('PUBLISH', 'turnsketch:' .. topic, '')
end

local function is_running(job)
  return redis.call('EXISTS', job) == 1 and redis.call('HEXISTS', job, 'error') == 0
end

local function holds_lease(job, shard, token)
  return is_running(job) and redis.call('HGET', job, 'token:' .. shard) == token
end

-- The positions past the job's own at which its shards have taken, or are to take, a snapshot.
local function open_cuts(job)
  local cuts = {}
  for cut in string.gmatch(redis.call('HGET', job, 'cuts') or '', '%d+') do
    cuts[#cuts + 1] = cut
  end
  return cuts
end
