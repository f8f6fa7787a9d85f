-- Cancels a job that has not ended, or removes one that has.
-- ARGV: id, kind. Returns a word for the outcome and a value that explains it.

local id, kind = ARGV[1], ARGV[2]
local CANCELLED = '{"code":"cancelled","detail":"the job was cancelled; submit it again to run it"}'

if get(id, 'kind') ~= kind then return {'unknown', id} end

if is_unfinished(id) then
  local needs = get_json(id, 'needs')
  call('HINCRBY', key('job', id), 'cancelled', get(id, 'pending'))
  finish(id, 'cancelled', CANCELLED, true)
  -- Backwards, because in a chain each day is needed by the next.
  for index = #needs, 1, -1 do
    local need = needs[index]
    if kind ~= 'calibration' and is_unfinished(need) and not is_needed(need)
        and not get(need, 'asked') then
      finish(need, 'cancelled', CANCELLED, true)
    end
  end
  return {'cancelled', id}
end

if is_needed(id) then return {'needed', call('SCARD', key('users', id))} end

-- What a study made for its own use is in no listing, so nobody else could remove it.
if kind == 'study' then
  for _, need in ipairs(get_json(id, 'needs')) do
    if not (get(need, 'position') or is_unfinished(need) or is_needed(need)) then remove(need) end
  end
end
remove(id)
return {'removed', id}
