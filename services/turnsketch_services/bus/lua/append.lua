#!lua
local meta, log, index, producers, readers = unpack(KEYS)
local producer, input, written, digest, start = unpack(ARGV)
local length, batch, limit = tonumber(ARGV[6]), ARGV[7], tonumber(ARGV[8])

if redis.call('EXISTS', meta) == 0 then return {'removed', ''} end
local stored, stored_digest = string.match(redis.call('HGET', producers, producer) or '0 0', '(%d+) (%d+)')
if stored == written and stored_digest == digest then return {'repeated', ''} end
if tonumber(stored) < written - length then return {'gap', ''} end
if tonumber(stored) > written - length or (length == 0 and stored_digest ~= '0') then return {'overtaken', ''} end
local position = number(meta, 'updates')
if start ~= '-1' and position ~= start + stored then return {'moved', ''} end
-- A claim that has run out still fences its holder in, until another producer takes the stream.
if redis.call('HGET', meta, 'writer') ~= producer then
  if start ~= '-1' then return {'moved', ''} end
  if number(meta, 'writer_until') > now() then return {'claimed', ''} end
end

local function keep_bookmark()
  redis.call('HSET', producers, producer, table.concat({written, digest, start, 0, input}, ' '), input, producer)
  return {'appended', ''}
end
if length == 0 then return keep_bookmark() end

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
local bytes = number(meta, 'bytes')
if bytes + #batch > limit then
  local slowest, read_by_all = slowest_reader()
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
redis.call('XADD', log, string.format('%d-0', id), 'batch', batch, 'time', now())
redis.call('ZADD', index, position + length, string.format('%d:%d:%d:%d', id, position, length, #batch))
redis.call('HSET', meta, 'batches', id, 'updates', position + length, 'bytes', bytes + #batch, 'ended', 0)
redis.call('HSET', meta, 'rate', rate(meta) + length * 1000 / RATE_MILLISECONDS, 'rate_at', now())
wake('work')
return keep_bookmark()
