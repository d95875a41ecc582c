#!lua flags=allow-oom
-- Takes a job back to the start of its stream. The keys after the third are all its snapshots.
local job, meta, readers = unpack(KEYS)
local shard, token, id, shards = unpack(ARGV)

if not holds_lease(job, shard, token) then return 1 end
if number(meta, 'trimmed') > 0 then return 0 end
for i = 4, #KEYS do redis.call('UNLINK', KEYS[i]) end
for each = 0, shards - 1 do
  redis.call('HDEL', job, 'position:' .. each, 'bytes:' .. each, 'saved:' .. each)
  redis.call('HINCRBY', job, 'token:' .. each, 1)
end
for _, cut in ipairs(open_cuts(job)) do redis.call('HDEL', job, 'ticks:' .. cut) end
redis.call('HDEL', job, 'cuts', 'damaged', 'ticks:' .. redis.call('HGET', job, 'position'))
redis.call('HSET', job, 'position', 0)
redis.call('HSET', readers, id, 0)
wake('work')
return 1
