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

-- The ticks up to one of a job's positions: their count, and the time of the last if no batch has come since.
local function ticks_at(job, position)
  return redis.call('HGET', job, string.format('ticks:%d', position)) or ''
end

local function updates_at(job, position)
  return position - (string.match(ticks_at(job, position), '%d+') or 0)
end

-- The job's own window, else its stream's. It is empty if there is none.
local function window_of(job, meta)
  local window = redis.call('HGET', job, 'window') or redis.call('HGET', meta, 'window') or ''
  return window == 'none' and '' or window
end

local function server_run()
  return string.match(redis.call('INFO', 'server'), 'run_id:(%x+)')
end

-- Whether the server has restarted since a write to the stream that it may not have synced.
local function in_doubt(meta)
  local doubted, durable, run = unpack(redis.call('HMGET', meta, 'doubted', 'durable', 'run'))
  return (doubted == '1' or (durable == '0' and run ~= server_run())) and 1 or 0
end

local function note_write(meta)
  redis.call('HSET', meta, 'doubted', in_doubt(meta), 'run', server_run())
end

local function is_binary(meta)
  return redis.call('HGET', meta, 'condition') == 'binary'
end

-- Makes a binary stream a set from its present end. Its jobs will recall the live items there, from any checkpoint
-- and the log after it. If that part of the log is trimmed, this changes nothing and returns false.
local function become_set(meta)
  if number(meta, 'trimmed') > number(meta, 'checkpoint_at') then return false end
  redis.call('HSET', meta, 'condition', 'set', 'clean', 1, 'binary_until', redis.call('HGET', meta, 'updates'))
  return true
end

-- Under version 1 of the keys, the log of a stream with a window got the window's insertions and expiries.
local function is_windowed_by_producers(meta)
  return redis.call('HGET', meta, 'window') ~= '' and redis.call('HEXISTS', meta, 'windowed_until') == 0
end

-- Marks that such a log holds rows as they came from its present end. Its jobs will take the window over there, from
-- the checkpoint. If the last producer left none, this changes nothing and returns false.
local function end_windowed_part(meta)
  if not is_windowed_by_producers(meta) then return true end
  if number(meta, 'checkpoint_at') ~= number(meta, 'updates') then return false end
  redis.call('HSET', meta, 'windowed_until', redis.call('HGET', meta, 'updates'))
  if is_binary(meta) then redis.call('HSET', meta, 'condition', 'set') end
  return true
end

-- A stream's updates a second. Each counts for less and less, exponentially.
local RATE_MILLISECONDS = 5000
local function rate(meta)
  return number(meta, 'rate') * math.exp(math.min(number(meta, 'rate_at') - now(), 0) / RATE_MILLISECONDS)
end
