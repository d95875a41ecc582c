#!lua
local meta, log, index, producers, readers = unpack(KEYS)
local producer, input, written, digest, start = unpack(ARGV)
local length, batch, limit, keeps_binary = tonumber(ARGV[6]), ARGV[7], tonumber(ARGV[8]), ARGV[9]
local decimals, skipped_rows = tonumber(ARGV[10]), ARGV[11]
local id_sets, largest = ARGV[12], ARGV[13]

if redis.call('EXISTS', meta) == 0 then return {'removed', ''} end
local stored, stored_digest = string.match(redis.call('HGET', producers, producer) or '0 0', '(%d+) (%d+)')
if stored == written and stored_digest == digest then return {'repeated', ''} end
if tonumber(stored) < written - length then return {'gap', ''} end
if tonumber(stored) > written - length or (length == 0 and stored_digest ~= '0') then return {'overtaken', ''} end
local position = number(meta, 'updates')
-- A bookmark with a start is that of an input that was being windowed, and must go on just where it stopped.
if start ~= '-1' and (position ~= start + stored or not is_windowed_by_producers(meta)) then return {'moved', ''} end

local function keep_bookmark()
  redis.call('HSET', producers, producer, table.concat({written, digest, start, 0, input}, ' '), input, producer)
  return {'appended', ''}
end
if length == 0 then return keep_bookmark() end

-- Jobs hold every amount with the most decimals of any. One that does not fit so would fail them for good.
local function decimals_that_fit(amount)
  local most = 0
  while most < 18 and amount * 10 ^ (most + 1) < 2 ^ 63 do most = most + 1 end
  return most
end
local held_decimals, held_largest = number(meta, 'decimals'), number(meta, 'largest')
if held_decimals > decimals and held_decimals > decimals_that_fit(tonumber(largest)) then
  return {'too large', tostring(held_decimals)}
end
if decimals > held_decimals and decimals > decimals_that_fit(held_largest) then
  return {'too fine', tostring(decimals_that_fit(held_largest))}
end

if start == '-1' and not end_windowed_part(meta) then return {'cut short', ''} end
local stays_binary = keeps_binary == 'always' or (keeps_binary == 'alone' and position == tonumber(stored))
if is_binary(meta) and not stays_binary and not become_set(meta) then return {'unknown', ''} end
local binary_until = number(meta, 'binary_until')

-- A reader's entry is its position and, unless it is a job, the time at which it expires.
local function slowest_reader()
  local slowest, lowest = '', nil
  local entries = redis.call('HGETALL', readers)
  for i = 1, #entries, 2 do
    local needed, expires = string.match(entries[i + 1], '(%d+) ?(%d*)')
    if expires ~= '' and tonumber(expires) <= now() then
      redis.call('HDEL', readers, entries[i])
    elseif not lowest or tonumber(needed) < lowest then
      slowest, lowest = entries[i], tonumber(needed)
    end
  end
  return slowest, lowest or 0
end

-- Make room by trimming what every reader has read. With none, nothing has been read.
-- A reader needs the log from which the live items are recalled until it is past the end of the binary part. So
-- the batch that takes it there cannot wait for room.
local bytes, ends_binary_part = number(meta, 'bytes'), position > 0 and position == binary_until
if bytes + #batch > limit and not ends_binary_part then
  local slowest, read_by_all = slowest_reader()
  if read_by_all <= binary_until then read_by_all = math.min(read_by_all, number(meta, 'checkpoint_at')) end
  while bytes > 0 and bytes + #batch > limit do
    local oldest = redis.call('ZRANGE', index, '-inf', read_by_all, 'BYSCORE', 'LIMIT', 0, 1)[1]
    if not oldest then return {'full', slowest} end
    local id, from, updates, size = string.match(oldest, '(%d+):(%d+):(%d+):(%d+)')
    bytes = bytes - size
    redis.call('XTRIM', log, 'MINID', id + 1)
    redis.call('ZREM', index, oldest)
    redis.call('HSET', meta, 'trimmed', from + updates, 'bytes', bytes)
  end
end

local id = number(meta, 'batches') + 1
note_write(meta)
local ticks, fields = number(meta, 'ticks'), {'batch', batch, 'time', now()}
if ticks > number(meta, 'logged_ticks') then
  local tick, tick_at = unpack(redis.call('HMGET', meta, 'tick', 'tick_at'))
  fields = {'batch', batch, 'time', now(), 'tick', tick, 'tick_at', tick_at}
  redis.call('HSET', meta, 'logged_ticks', ticks)
end
local indexed = string.format('%d:%d:%d:%d', id, position, length, #batch)
redis.call('XADD', log, string.format('%d-0', id), unpack(fields))
redis.call('ZADD', index, position + length, ticks > 0 and string.format('%s:%d', indexed, ticks) or indexed)
redis.call('HSET', meta, 'batches', id, 'updates', position + length, 'bytes', bytes + #batch, 'ended', 0)
redis.call('HSET', meta, 'rate', rate(meta) + length * 1000 / RATE_MILLISECONDS, 'rate_at', now(), 'written_at', now())
if decimals > held_decimals then redis.call('HSET', meta, 'decimals', decimals) end
if tonumber(largest) > held_largest then redis.call('HSET', meta, 'largest', largest) end
if position == 0 then redis.call('HSET', meta, 'id_sets', id_sets) end
if skipped_rows ~= '0' then redis.call('HSET', producers, 'skipped:' .. producer, skipped_rows) end
wake('work')
return keep_bookmark()
