using System.Runtime.CompilerServices;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Collections;

/// <summary>
/// Remembers which keys were seen lately, in fixed memory: two generations of a Bloom filter with one word a key.
/// A key is remembered for one to two generations. A generation also ends when it is full, so that fewer than one
/// new key in a hundred is ever taken for a known one.
/// </summary>
internal sealed class AgingBloomFilter(int wordsLog2) : IArchived
{
    private const int KeysPerWord = 3, SparseShare = 64, PageLog2 = 9;

    // The generations alternate, so that a look-up touches one cache line.
    private readonly ulong[] _words = new ulong[2 << wordsLog2];

    // Whether each page of the words has been written to. Reading one first would have the system map it twice.
    private readonly bool[] _isWritten = new bool[(((2 << wordsLog2) - 1) >> PageLog2) + 1];

    // The words that each generation has set, while they are few: a small network then never reads the whole filter.
    private readonly List<int>?[] _set = [[], []];
    private int _current, _keys;

    /// <summary>Another key within 64 bytes of this one in a filter, since keys are placed by their high bits.</summary>
    public static ulong Beside(ulong key, ulong detail) => key ^ (Fingerprint.Of(key, detail, 0) >> 15);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch(ulong key) => Cache.Prefetch(ref _words[WordOf(key)]);

    /// <summary>Asks for the keys <see cref="Beside"/> this one too, which may lie across the border of a cache line.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchBeside(ulong key)
    {
        const int Last = (Cache.Line / sizeof(ulong)) - 1;
        Cache.Prefetch(ref _words[WordOf(key) & ~Last]);
        Cache.Prefetch(ref _words[WordOf(key) | Last]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Contains(ulong key)
    {
        int word = WordOf(key);
        ulong bits = BitsOf(key);
        return _isWritten[word >> PageLog2] && ((_words[word] & bits) == bits || (_words[word + 1] & bits) == bits);
    }

    /// <summary>Returns whether a key is remembered, and if so remembers it anew.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Refresh(ulong key) => Contains(key) && !Add(key);

    /// <summary>Remembers a key, and returns whether it is new.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Add(ulong key)
    {
        int word = WordOf(key);
        ulong bits = BitsOf(key);
        return (!_isWritten[word >> PageLog2] || (_words[word + _current] & bits) != bits) && Insert(word, bits);
    }

    /// <summary>Starts a generation if a multiple of its length lies between two times.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AgeEvery(long generation, long before, long now)
    {
        if (now / generation != before / generation)
            Age();
    }

    /// <summary>Starts a generation, forgetting the keys not seen during the last one.</summary>
    public void Age()
    {
        (_current, _keys) = (1 - _current, 0);
        if (_set[_current] is { } set)
        {
            foreach (int word in set)
                _words[word] = 0;
            set.Clear();
            return;
        }

        _set[_current] = [];
        for (int page = 0; page < _isWritten.Length; page++)
        {
            Span<ulong> words = _isWritten[page] ? Page(page) : [];
            for (int i = _current; i < words.Length; i += 2)
                words[i] = 0;
        }
    }

    public void Clear()
    {
        Age();
        Age();
    }

    // The places of the words that are set come first and then the words, as both compress better among their like.
    // Before format 3, each word follows its place.
    public void Transfer(Archive archive)
    {
        archive.Value(ref _current);
        archive.Value(ref _keys);
        if (!archive.IsLoading)
        {
            for (int word = -1; archive.Pass7Bit(GapAfter(word)) is > 0 and var gap;)
                word += gap;
            for (int word = -1; GapAfter(word) is > 0 and var gap;)
                archive.Value(ref _words[word += gap]);
            return;
        }

        Array.Clear(_set);
        List<int> places = [];
        for (int word = -1; archive.Pass7Bit(0) is > 0 and var gap;)
        {
            if (archive.Version < 3)
                archive.Value(ref ToWrite(word += gap));
            else
                places.Add(word += gap);
        }

        places.ForEach(word => archive.Value(ref ToWrite(word)));
    }

    // How far on the next word that is set lies, or 0 where there is none.
    private int GapAfter(int word) => _words.AsSpan(word + 1).IndexOfAnyExcept(0UL) + 1;

    private Span<ulong> Page(int page) => _words.AsSpan(page << PageLog2, Math.Min(1 << PageLog2, _words.Length));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref ulong ToWrite(int word)
    {
        if (!_isWritten[word >> PageLog2])
        {
            // The system's pages begin elsewhere, so this may lie on two.
            Span<ulong> page = Page(word >> PageLog2);
            page[0] = page[^1] = 0;
            _isWritten[word >> PageLog2] = true;
        }

        return ref _words[word];
    }

    private bool Insert(int word, ulong bits)
    {
        ref ulong current = ref ToWrite(word + _current);
        if (_set[_current] is { } set && current == 0)
        {
            set.Add(word + _current);
            if (set.Count > _words.Length / SparseShare)
                _set[_current] = null;
        }

        current |= bits;
        bool isNew = (_words[word + 1 - _current] & bits) != bits;
        if (++_keys >= KeysPerWord << wordsLog2)
            Age();
        return isNew;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong BitsOf(ulong key) =>
        (1UL << (int)key) | (1UL << (int)(key >> 6)) | (1UL << (int)(key >> 12))
        | (1UL << (int)(key >> 18)) | (1UL << (int)(key >> 24));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int WordOf(ulong key) => (int)(key >> (64 - wordsLog2)) * 2;
}
