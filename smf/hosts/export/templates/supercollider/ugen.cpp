// The model as a UGen for scsynth, with outputs for left and right.
//
// Making a player takes too long for the audio thread. So the server's other thread makes it, and the UGen is silent
// for those few milliseconds. A player whose synth has ended is kept for the next, which then starts at once.
#include <SC_PlugIn.h>

#include <cmath>
#include <new>

#include "instrument.h"
#include "ugen.h"

static InterfaceTable *ft;

namespace {

// The inputs after the model's controls, in the order that the class sends them.
enum { GAIN, LIFE, PACE, DISTANT, GATE, VELOCITY, KEY, SEED, DONE_ACTION, DYNAMICS, VIBRATO, LATER_INPUTS };
enum { BLOCK = 64 };

struct Spare {
    smf_player *player;
    World *world;
    Spare *next;
};

struct Order;

struct Instrument : Unit {
    Spare *own;
    Order *order; // while its player is being made
    uint64_t variation;
    float values[SMF_MAX_CONTROLS + GATE]; // as the player last had them
    float gate;
    bool is_owed, has_struck; // the first is a trigger that came before the player did
};

struct Order {
    Instrument *unit; // null once that has ended
    Spare *made;
};

smf_model *model;
int controls;
Spare *spares;
uint64_t unseeded;
bool is_prepared;

bool has_hits() { return smf_model_pace(model) == SMF_RATE; }
bool has_pitch() { return smf_model_find_control(model, "pitch") == 0; }
float input(const Instrument *unit, int which) { return IN0(controls + which); }

void keep(Spare *spare) {
    spare->next = spares;
    spares = spare;
}

void begin(Instrument *unit, Spare *spare) {
    unit->own = spare;
    smf_player_rewind(spare->player, unit->variation);
    smf_player_set(spare->player, SMF_LIMITER, 1);
}

bool make_player(World *world, void *data) {
    smf_player *player = smf_player_new_channels(model, (int)std::lround(world->mSampleRate), 2, 1, 0, 1);
    Spare *made = static_cast<Order *>(data)->made = player ? new (std::nothrow) Spare{player, world, nullptr} : nullptr;
    if (made) return true;
    smf_player_free(player);
    Print("%s cannot play: it is out of memory, or the rate is not from 4000 to 384000.\n", UGEN_NAME);
    return true;
}

bool hand_over(World *, void *data) {
    Order *order = static_cast<Order *>(data);
    if (order->unit) order->unit->order = nullptr;
    if (order->made && order->unit) begin(order->unit, order->made);
    else if (order->made) keep(order->made);
    return false;
}

bool prepare_distant(World *, void *) { return smf_model_prepare_distant(model), false; }

void discard(World *world, void *data) {
    if (data) RTFree(world, data);
}

void follow(Instrument *unit) {
    smf_player *player = unit->own->player;
    const int numbers[GATE] = {SMF_GAIN, SMF_LIFE, smf_model_pace(model), SMF_DISTANT};
    if (input(unit, DISTANT) >= 0.5f && !is_prepared) {
        is_prepared = true;
        DoAsynchronousCommand(unit->mWorld, nullptr, nullptr, nullptr, prepare_distant, nullptr, nullptr, discard, 0, nullptr);
    }
    for (int i = 0; i < controls + GATE; i++) {
        if (IN0(i) == unit->values[i]) continue;
        smf_player_set(player, i < controls ? i : numbers[i - controls], unit->values[i] = IN0(i));
        if (!i && has_pitch()) smf_player_note_move(player, 0, IN0(0), NAN, 0);
    }
    smf_player_set(player, SMF_DYNAMICS, input(unit, DYNAMICS));
    smf_player_set(player, SMF_VIBRATO, input(unit, VIBRATO));
    if (has_hits() && !unit->has_struck && !smf_player_get(player, SMF_HOLD)) smf_player_set(player, SMF_HOLD, 1);
}

void strike(Instrument *unit) {
    float pitch = has_pitch() ? IN0(0) : input(unit, KEY);
    smf_player_note_on(unit->own->player, 0, pitch, NAN, input(unit, VELOCITY));
    unit->has_struck = true;
    unit->is_owed = false;
}

float gate_at(const Instrument *unit, int sample) { return IN(controls + GATE)[INRATE(controls + GATE) == calc_FullRate ? sample : 0]; }

void next(Instrument *unit, int length) {
    if (!unit->own) {
        for (int i = 0; has_hits() && i < length; i++) unit->is_owed |= gate_at(unit, i) > 0;
        return ClearUnitOutputs(unit, length);
    }
    smf_player *player = unit->own->player;
    follow(unit);
    for (int done = 0, count; done < length; done += count) {
        bool is_open = gate_at(unit, done) > 0, was_open = unit->gate > 0;
        if ((is_open && !was_open) || unit->is_owed) strike(unit);
        else if (was_open && !is_open) smf_player_note_off(player, 0);
        unit->gate = is_open;
        for (count = 1; count < BLOCK && done + count < length && (gate_at(unit, done + count) > 0) == is_open;) count++;
        float audio[2 * BLOCK];
        smf_player_render(player, nullptr, (size_t)count, audio);
        for (int i = 0; i < 2 * count; i++) OUT(i % 2)[done + i / 2] = audio[i];
    }
    if (unit->mDone || !unit->has_struck || !smf_player_has_ended(player)) return;
    unit->mDone = true;
    DoneAction((int)input(unit, DONE_ACTION), unit);
}

void construct(Instrument *unit) {
    unit->own = nullptr;
    unit->order = nullptr;
    unit->gate = 0;
    unit->is_owed = unit->has_struck = false;
    for (float &value : unit->values) value = NAN;
    ClearUnitOutputs(unit, 1);
    if ((int)unit->mNumInputs != controls + LATER_INPUTS || unit->mNumOutputs != 2 || unit->mCalcRate != calc_FullRate) {
        Print("%s's class is from another export than its plug-in. Recompile the class library.\n", UGEN_NAME);
        SETCALC(ClearUnitOutputs);
        return;
    }
    SETCALC(next);
    float seed = input(unit, SEED);
    unit->variation = seed >= 0 && seed < 1e18f ? (uint64_t)seed : ++unseeded << 32;
    for (Spare **link = &spares; *link; link = &(*link)->next) {
        if ((*link)->world != unit->mWorld) continue;
        Spare *spare = *link;
        *link = spare->next;
        return begin(unit, spare);
    }
    if (!(unit->order = static_cast<Order *>(RTAlloc(unit->mWorld, sizeof(Order))))) return;
    *unit->order = {unit, nullptr};
    DoAsynchronousCommand(unit->mWorld, nullptr, nullptr, unit->order, make_player, hand_over, nullptr, discard, 0, nullptr);
}

void destroy(Instrument *unit) {
    if (unit->order) unit->order->unit = nullptr;
    if (unit->own) keep(unit->own);
}

} // namespace

PluginLoad(Instrument) {
    const char *error;
    ft = inTable;
    if (!(model = smf_model_load(instrument_bytes, sizeof instrument_bytes, &error))) {
        Print("%s cannot be played: %s.\n", UGEN_NAME, error);
        return;
    }
    controls = smf_model_control_count(model);
    ft->fDefineUnit(UGEN_NAME, sizeof(Instrument), (UnitCtorFunc)construct, (UnitDtorFunc)destroy, kUnitDef_CantAliasInputsToOutputs);
}
