#!lua flags=no-writes
local meta = KEYS[1]

local busy = number(meta, 'ended') == 0 and now() - number(meta, 'rate_at') < 3 * RATE_MILLISECONDS
return {in_doubt(meta), string.format('%.4g', busy and rate(meta) or 0), redis.call('HGETALL', meta)}
