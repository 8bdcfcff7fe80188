using System.Numerics;

namespace FlowGuard.Detection.Collections;

/// <summary>
/// Tells which of a set of fingerprints may have been added more than once, in four to eight bytes for each. The others then
/// need no place in a table. Up to one in sixteen is taken for a repeat by chance.
/// </summary>
internal sealed class RepeatedKeys
{
    private const int KeysPerWord = 4;

    private (ulong Once, ulong Again)[] _words = [];
    private int _mask;

    /// <summary>Forgets all keys, and makes room for so many.</summary>
    public void Reset(int keys)
    {
        int words = (int)BitOperations.RoundUpToPowerOf2((uint)(keys / KeysPerWord) + 1);
        if (_words.Length < words)
            _words = new (ulong, ulong)[words];
        Array.Clear(_words, 0, words);
        _mask = words - 1;
    }

    public void Add(ulong key)
    {
        ref (ulong Once, ulong Again) word = ref _words[(int)(key >> 6) & _mask];
        word.Again |= word.Once & (1UL << (int)key);
        word.Once |= 1UL << (int)key;
    }

    public bool MayHave(ulong key) => (_words[(int)(key >> 6) & _mask].Again & (1UL << (int)key)) != 0;
}
