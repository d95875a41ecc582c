#!lua flags=allow-oom
-- The keys after the first are the snapshots that were read.
local job, position = KEYS[1], ARGV[1]

if redis.call('HGET', job, 'pinned') == position then redis.call('HDEL', job, 'pinned') end
if redis.call('EXISTS', job) == 0 or number(job, 'position') > tonumber(position) then
  redis.call('UNLINK', unpack(KEYS, 2))
end
