#!lua flags=allow-oom
-- Starts a new job, or a failed one again, unless the log that it needs is gone.
local job, meta, readers = unpack(KEYS)
local id, shards = unpack(ARGV)

local updates = updates_at(job, number(job, 'position'))
if redis.call('EXISTS', job) == 0 or number(meta, 'trimmed') > updates then return 0 end
redis.call('HDEL', job, 'error', 'bad_input')
for shard = 0, shards - 1 do redis.call('HDEL', job, 'deaths:' .. shard, 'busy:' .. shard) end
redis.call('HSET', readers, id, updates)
wake('work')
wake('snapshots')
return 1
