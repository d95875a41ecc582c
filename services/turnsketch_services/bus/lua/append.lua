#!lua
local meta, log, index, producers, readers = unpack(KEYS)
local producer, sequence, length, batch = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), ARGV[4]
local limit, expected_position = tonumber(ARGV[5]), tonumber(ARGV[6])

if redis.call('EXISTS', meta) == 0 then return {'removed', ''} end
local last_sequence = number(producers, producer)
if sequence <= last_sequence then return {'repeated', ''} end
if sequence > last_sequence + 1 then return {'gap', ''} end
local position = number(meta, 'updates')
if expected_position >= 0 and position ~= expected_position then return {'moved', ''} end

local function slowest_reader()
  local slowest, lowest = '', 0
  local positions = redis.call('HGETALL', readers)
  for i = 1, #positions, 2 do
    if i == 1 or tonumber(positions[i + 1]) < lowest then
      slowest, lowest = positions[i], tonumber(positions[i + 1])
    end
  end
  return slowest, lowest
end

-- Make room by trimming what every job has read. With no job, nothing has been read.
local bytes = number(meta, 'bytes')
if bytes + #batch > limit then
  local slowest, read_by_all = slowest_reader()
  while bytes > 0 and bytes + #batch > limit do
    local oldest = redis.call('ZRANGE', index, '-inf', read_by_all, 'BYSCORE', 'LIMIT', 0, 1)[1]
    if not oldest then return {'full', slowest} end
    local id, start, updates, size = string.match(oldest, '(%d+):(%d+):(%d+):(%d+)')
    bytes = bytes - size
    redis.call('XTRIM', log, 'MINID', id + 1)
    redis.call('ZREM', index, oldest)
    redis.call('HSET', meta, 'trimmed', start + updates, 'bytes', bytes)
  end
end

local id = number(meta, 'batches') + 1
redis.call('XADD', log, string.format('%d-0', id), 'batch', batch)
redis.call('ZADD', index, position + length, string.format('%d:%d:%d:%d', id, position, length, #batch))
redis.call('HSET', meta, 'batches', id, 'updates', position + length, 'bytes', bytes + #batch, 'ended', 0)
redis.call('HSET', producers, producer, sequence)
wake('work')
return {'appended', ''}
