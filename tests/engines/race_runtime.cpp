// Runs the blocks of Warp's kernels on a CPU and finds their data races.
//
// The kernels are compiled with -fsanitize=thread, which calls a hook before each load and store.
// The hooks are ours. Two accesses to a byte race if they come from different threads, one writes,
// not both are atomic, and no barrier lies between them. Different blocks share no barrier.
// A block's threads are fibers, which take turns in random order and also change at each atomic.

#include <ucontext.h>

#include <cstddef>
#include <cstdint>
#include <random>
#include <unordered_map>
#include <vector>

namespace {

enum Kind { LOAD, STORE, ATOMIC };
enum Verdict { SOUND, RACE, UNEVEN_BARRIER };
constexpr int MOST_THREADS = 1024, SEVERAL = -1, NONE = -2;
constexpr size_t STACK_BYTES = 1 << 17;

// The accesses of one kind to one byte. An interval is the time between two barriers.
struct History {
    int first_block = NONE, interval = NONE, thread = NONE;
};
struct Byte {
    History by_kind[3];
};

std::unordered_map<uintptr_t, Byte> bytes;
std::mt19937 turns;
char stacks[MOST_THREADS][STACK_BYTES];
ucontext_t scheduler, fibers[MOST_THREADS];
std::vector<int> running, waiting;
int block, interval, thread = NONE, threads, barrier_reached, barrier_left_out = NONE, verdict;
bool in_atomic;

void (*body)(void*, size_t, int, void*);
void *bounds, *arguments;

void yield() { swapcontext(&fibers[thread], &scheduler); }

// The thread is never resumed: after a race its indices may be anything.
void stop(Verdict found) {
    verdict = found;
    yield();
}

void access(void* start, size_t size, bool writes) {
    uintptr_t address = uintptr_t(start);
    if (thread == NONE || address - uintptr_t(stacks) < sizeof stacks) return;
    Kind kind = in_atomic ? ATOMIC : writes ? STORE : LOAD;
    for (size_t offset = 0; offset < size; ++offset) {
        History* histories = bytes[address + offset].by_kind;
        for (Kind earlier : {LOAD, STORE, ATOMIC}) {
            const History& other = histories[earlier];
            if (other.first_block == NONE || (earlier == kind && kind != STORE)) continue;
            if (other.first_block != block || (other.interval == interval && other.thread != thread))
                stop(RACE);
        }
        History& own = histories[kind];
        if (own.first_block == NONE) own.first_block = block;
        own.thread = own.interval == interval && own.thread != thread ? SEVERAL : thread;
        own.interval = interval;
    }
}

void run_thread() { body(bounds, block, thread, arguments); }

}  // namespace

extern "C" {

// Begin a launch, in which the barrier of this number does nothing.
void race_begin(int left_out) {
    bytes.clear();
    verdict = SOUND, in_atomic = false, barrier_left_out = left_out;
}

int race_verdict() { return verdict; }

void race_barrier(int number) {
    if (number == barrier_left_out) return;
    if (!waiting.empty() && number != barrier_reached) stop(UNEVEN_BARRIER);
    barrier_reached = number;
    waiting.push_back(thread);
    yield();
}

void race_atomic_begin() {
    running.push_back(thread);
    yield();
    in_atomic = true;
}

void race_atomic_end() { in_atomic = false; }

// What Warp's generated code expects of its own runtime.
int wp_cpu_get_thread_idx() { return thread; }
int wp_cpu_get_active_count() { return threads; }
void wp_cpu_tile_sync() { race_barrier(SEVERAL); }

int wp_cpu_run_block(int, int count, decltype(body) kernel, void* dim, size_t number, void* args) {
    threads = count, body = kernel, bounds = dim, block = int(number), arguments = args;
    running.clear(), waiting.clear();
    for (int each = 0; each < threads; ++each) {
        getcontext(&fibers[each]);
        fibers[each].uc_stack.ss_sp = stacks[each], fibers[each].uc_stack.ss_size = STACK_BYTES;
        fibers[each].uc_link = &scheduler;
        makecontext(&fibers[each], run_thread, 0);
        waiting.push_back(each);
    }
    while (!waiting.empty() && verdict == SOUND) {
        if (int(waiting.size()) < threads) verdict = UNEVEN_BARRIER;
        running.swap(waiting), ++interval;
        while (!running.empty() && verdict == SOUND) {
            std::swap(running[turns() % running.size()], running.back());
            thread = running.back(), running.pop_back();
            swapcontext(&scheduler, &fibers[thread]);
        }
    }
    thread = NONE;
    return verdict == SOUND;
}

#define HOOKS(size)                                                          \
    void __tsan_read##size(void* address) { access(address, size, false); } \
    void __tsan_write##size(void* address) { access(address, size, true); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __tsan_read_range(void* address, size_t size) { access(address, size, false); }
void __tsan_write_range(void* address, size_t size) { access(address, size, true); }
void __tsan_init() {}
}
