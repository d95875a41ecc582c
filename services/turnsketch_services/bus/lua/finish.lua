#!lua flags=allow-oom
local meta, producers, finished = unpack(KEYS)
local producer, updates, ends_stream, kept = ARGV[1], ARGV[2], ARGV[3] == '1', tonumber(ARGV[4])
local skipped_rows, declared_vertices = ARGV[5], ARGV[6]

local bookmark = redis.call('HGET', producers, producer)
if redis.call('EXISTS', meta) == 0 or string.match(bookmark or '0', '%d+') ~= updates then return 0 end

-- Facts that came after the input's last row have no batch to travel in, so the stream keeps them.
local unlogged = skipped_rows - number(producers, 'skipped:' .. producer)
if unlogged > 0 then
  redis.call('HSET', meta, 'skipped_rows', string.format('%.0f', number(meta, 'skipped_rows') + unlogged))
  redis.call('HSET', producers, 'skipped:' .. producer, skipped_rows)
  redis.call('ZADD', finished, now(), producer)
end
if tonumber(declared_vertices) > number(meta, 'declared_vertices') then
  redis.call('HSET', meta, 'declared_vertices', declared_vertices)
end

if bookmark then
  redis.call('HSET', producers, producer, (string.gsub(bookmark, ' 0 input', ' 1 input')))
  redis.call('ZADD', finished, now(), producer)
end
-- Only the latest few are remembered, so that a stream with many short producers does not grow for ever.
if redis.call('ZCARD', finished) > kept then
  local oldest = redis.call('ZPOPMIN', finished)[1]
  local input = string.match(redis.call('HGET', producers, oldest) or '', ' 1 (input%S+)$')
  if input then
    if redis.call('HGET', producers, input) == oldest then redis.call('HDEL', producers, input) end
    redis.call('HDEL', producers, oldest)
  end
  if redis.call('HEXISTS', producers, oldest) == 0 then redis.call('HDEL', producers, 'skipped:' .. oldest) end
end
if ends_stream then redis.call('HSET', meta, 'ended', 1) end
wake('work')
wake('snapshots')
return 1
