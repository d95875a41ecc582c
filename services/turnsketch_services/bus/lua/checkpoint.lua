#!lua flags=allow-oom
local meta, upload, latest, previous = unpack(KEYS)
local producer, position = unpack(ARGV)

if redis.call('HGET', meta, 'writer') ~= producer or redis.call('HGET', meta, 'updates') ~= position then
  redis.call('UNLINK', upload)
  return 0
end
if redis.call('EXISTS', upload) == 0 then return 0 end

-- The checkpoint that this producer started from is kept, so that its input can be resumed.
local author = redis.call('HGET', meta, 'checkpoint_by')
if author and author ~= producer then
  redis.call('RENAME', latest, previous)
  redis.call('HSET', meta, 'previous_at', redis.call('HGET', meta, 'checkpoint_at'))
end
redis.call('RENAME', upload, latest)
redis.call('PERSIST', latest)
redis.call('HSET', meta, 'checkpoint_by', producer, 'checkpoint_at', position)
return 1
