#!lua flags=no-writes
-- As job_state, but an answer that has a brief stays on the server.
local job, meta = unpack(KEYS)

local has_brief, flat = redis.call('HEXISTS', job, 'brief') == 1, {}
for _, field in ipairs(redis.call('HKEYS', job)) do
  if not (has_brief and field == 'answer') then
    flat[#flat + 1] = field
    flat[#flat + 1] = redis.call('HGET', job, field)
  end
end
return {now(), in_doubt(meta), window_of(job, meta), flat}
