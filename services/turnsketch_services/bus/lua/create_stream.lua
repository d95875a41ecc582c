#!lua
local meta = KEYS[1]
local kind, condition, declared, durable, window, clean = unpack(ARGV)

if redis.call('EXISTS', meta) == 0 then
  redis.call('HSET', meta, 'kind', kind, 'condition', condition, 'declared', declared, 'window', window,
    'clean', clean, 'updates', 0, 'batches', 0, 'bytes', 0, 'trimmed', 0, 'ended', 0, 'windowed_until', 0)
end
note_write(meta)
redis.call('HSET', meta, 'durable', durable)
wake('work')
wake('snapshots')
