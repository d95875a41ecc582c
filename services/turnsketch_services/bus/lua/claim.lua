#!lua flags=allow-oom
-- Take, or with 'renew' only keep, the right to be a stream's one writer. Returns another holder's expiry, or 0.
local meta = KEYS[1]
local producer, milliseconds, mode = ARGV[1], tonumber(ARGV[2]), ARGV[3]

if redis.call('EXISTS', meta) == 0 then return 0 end
local mine, expires = redis.call('HGET', meta, 'writer') == producer, number(meta, 'writer_until')
if not mine and expires > now() then return expires end
if mode == 'take' or mine then
  redis.call('HSET', meta, 'writer', producer, 'writer_until', now() + milliseconds)
end
return 0
