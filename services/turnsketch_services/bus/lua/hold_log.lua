#!lua flags=allow-oom
local meta, readers = unpack(KEYS)
local reader, position, milliseconds = ARGV[1], ARGV[2], tonumber(ARGV[3])

if milliseconds == 0 then
  redis.call('HDEL', readers, reader)
elseif redis.call('EXISTS', meta) == 1 then
  redis.call('HSET', readers, reader, string.format('%s %d', position, now() + milliseconds))
end
