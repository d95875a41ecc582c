#!lua
local meta = KEYS[1]
local kind, condition, declared = unpack(ARGV)

if redis.call('EXISTS', meta) == 1 then return end
redis.call('HSET', meta, 'kind', kind, 'condition', condition, 'declared', declared,
  'updates', 0, 'batches', 0, 'bytes', 0, 'trimmed', 0, 'ended', 0)
wake('work')
wake('snapshots')
