#!lua flags=no-writes
-- The keys are a stream's meta, then the hash and the history of some of its jobs. The arguments count their shards.
local meta, time, found = KEYS[1], now(), {}

for i, shards in ipairs(ARGV) do
  local job, history, owners = KEYS[2 * i], KEYS[2 * i + 1], {}
  for shard = 0, shards - 1 do
    local owner, expires = unpack(redis.call('HMGET', job, 'owner:' .. shard, 'expires:' .. shard))
    owners[shard + 1] = (tonumber(expires) or 0) > time and owner or cjson.null
  end
  found[i] = {
    redis.call('HEXISTS', job, 'error') == 1,
    string.find(redis.call('LINDEX', history, -1) or '', '"exact":true', 1, true) ~= nil,
    window_of(job, meta),
    string.format('%d', updates_at(job, number(job, 'position'))),
    owners,
  }
end
return cjson.encode(found)
