#!lua flags=allow-oom
-- The keys after the fourth are every shard's snapshot at the previous position.
local job, readers, upload, snapshot = unpack(KEYS)
local shard, token, previous, position, chunks, bytes, id, grace = unpack(ARGV)
local shards = #KEYS - 4

if not holds_lease(job, shard, token)
  or number(job, 'position:' .. shard) ~= tonumber(previous)
  or redis.call('LLEN', upload) ~= tonumber(chunks) then
  redis.call('UNLINK', upload)
  return 0
end
redis.call('RENAME', upload, snapshot)
redis.call('PERSIST', snapshot)
redis.call('HSET', job, 'position:' .. shard, position, 'bytes:' .. shard, bytes, 'saved:' .. shard, now())
redis.call('HDEL', job, 'busy:' .. shard, 'deaths:' .. shard)

if position == previous then
  if redis.call('HGET', job, 'damaged') == shard then redis.call('HDEL', job, 'damaged') end
  wake('snapshots')
  return 1
end
for other = 0, shards - 1 do
  if number(job, 'position:' .. other) < tonumber(position) then return 1 end
end

-- This was the last shard to reach the cut, so the job moves there.
local cuts = open_cuts(job)
table.remove(cuts, 1)
redis.call('HSET', job, 'position', position, 'cuts', table.concat(cuts, ' '))
redis.call('HDEL', job, 'damaged', 'ticks:' .. previous)
redis.call('HSET', readers, id, updates_at(job, position))
local being_read = redis.call('HGET', job, 'pinned') == previous
for i = 5, #KEYS do
  if being_read then redis.call('PEXPIRE', KEYS[i], grace) else redis.call('UNLINK', KEYS[i]) end
end
wake('work')
wake('snapshots')
return 1
