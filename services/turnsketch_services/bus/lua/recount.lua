#!lua
-- Makes the bookmark of a producer that cleaned its input count the rows of that input instead.
local meta, producers = unpack(KEYS)
local producer, cleaned, cleaned_digest, rows, digest = unpack(ARGV)

if redis.call('EXISTS', meta) == 0 then return 'removed' end
local stored, stored_digest, rest = string.match(redis.call('HGET', producers, producer) or '', '(%d+) (%d+) %S+ (.*)')
local repeated = stored == rows and stored_digest == digest
if not repeated and (stored ~= cleaned or stored_digest ~= cleaned_digest) then return 'overtaken' end
if is_binary(meta) and not become_set(meta) then return 'unknown' end
redis.call('HSET', producers, producer, table.concat({rows, digest, -1, rest}, ' '))
return 'recounted'
