-- The steps of ardour.py that Ardour takes itself. Its arguments:
--   new FOLDER RATE [TOP BOTTOM]...           a project with a MIDI track, and a time signature for each bar
--   play FOLDER FORMAT TITLE [NAME VALUE]...  adds the plug-in, sets it, records it as it plays, and saves
local step, folder = arg[1], arg[2]
local api, UNGROUPED = ARDOUR.LuaAPI, PBD.GroupControlDisposition.NoGroup
local LAST, NORMAL = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal

local function ports(kind, count) return ARDOUR.ChanCount(ARDOUR.DataType(kind), count) end

local function wait_until(is_done)
    for _ = 1, 6000 do
        if is_done() then return end
        api.usleep(10000)
    end
    error("Ardour did not get there in a minute")
end

local function new()
    local session = assert(create_session(folder, "song", tonumber(arg[3])))
    session:new_midi_track(ports("midi", 1), ports("audio", 2), false, ARDOUR.PluginInfo(), nil, nil, 1, "Keys", LAST, NORMAL, false)
    local map, ticks = Temporal.TempoMap.write_copy(), 0
    for i = 4, #arg, 2 do
        local top, bottom = math.tointeger(arg[i]), math.tointeger(arg[i + 1])
        map:set_meter(Temporal.Meter(top, bottom), Temporal.timepos_t.from_ticks(ticks))
        ticks = ticks + 4 * Temporal.ticks_per_beat * top // bottom
    end
    Temporal.TempoMap.update(map)
    return session
end

local function set(insert, name, value)
    local plugin, index = insert:plugin(0), 0
    for port = 0, plugin:parameter_count() - 1 do
        if plugin:parameter_is_control(port) then
            if plugin:parameter_label(port) == name then return assert(api.set_plugin_insert_param(insert, index, value)) end
            index = index + 1
        end
    end
    error("The plug-in has no " .. name)
end

local function record(session, keys)
    local take = session:new_audio_track(2, 2, nil, 1, "Take", LAST, NORMAL, false):front()
    api.wait_for_process_callback(20, 0) -- in which Ardour connects the new track to the sound card
    for side = 0, 1 do
        take:input():audio(side):disconnect_all()
        take:input():audio(side):connect(keys:output():audio(side):name())
        session:master_out():input():audio(side):connect(keys:output():audio(side):name())
    end
    take:rec_enable_control():set_value(1, UNGROUPED)
    api.wait_for_process_callback(20, 0)
    session:maybe_enable_record(false)
    session:request_roll(ARDOUR.TransportRequestSource.TRS_UI)
    wait_until(function() return session:transport_sample() > session:current_end_sample() + 8192 end)
    session:request_stop(false, false, ARDOUR.TransportRequestSource.TRS_UI)
    wait_until(function() return take:playlist():n_regions() > 0 end)
    take:mute_control():set_value(1, UNGROUPED)
    api.wait_for_process_callback(20, 0)
end

local function play()
    local session = assert(load_session(folder, "song"))
    local keys = session:route_by_name("Keys")
    local processor = api.new_plugin(session, arg[4], ARDOUR.PluginType[arg[3]:upper()], "")
    assert(not processor:isnil(), "Ardour did not find the plug-in")
    assert(keys:add_processor_by_index(processor, 0, nil, true) == 0)
    for i = 5, #arg, 2 do set(processor:to_insert(), arg[i], tonumber(arg[i + 1])) end
    record(session, keys)
    return session
end

AudioEngine:set_backend("None (Dummy)", "", "")
local session = ({ new = new, play = play })[step]()
assert(session:save_state("", false, false, false, false, false) == 0)
close_session()
