using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.State.Legacy;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Streams;

/// <summary>The latest symbols of a stream.</summary>
internal struct SymbolWindow : IArchived
{
    public const int Capacity = ShortPath.Longest;

    private Codes _codes;
    private uint _added;

    public readonly int Length => (int)Math.Min(_added, Capacity);

    /// <summary>How many symbols the stream has had.</summary>
    public readonly uint Added => _added;

    /// <summary>Counted from the oldest.</summary>
    public readonly Symbol this[int index] => new(_codes[PlaceOf(index)]);

    public static SymbolWindow Of(Format3Window saved)
    {
        var window = new SymbolWindow { _added = saved.Added };
        saved.Codes.CopyTo(window._codes);
        return window;
    }

    /// <summary>Where in the ring a symbol lies.</summary>
    public readonly int PlaceOf(int index) => (int)((_added - (uint)Length + (uint)index) % Capacity);

    public readonly bool IsSameAs(in SymbolWindow other) =>
        _added == other._added && ((ReadOnlySpan<ushort>)_codes).SequenceEqual(other._codes);

    public void Add(Symbol symbol) => _codes[(int)(_added++ % Capacity)] = symbol.Code;

    /// <summary>The window as two paths: of the alphabet's types, and of patterns.</summary>
    public readonly Spelling Spell(ShapeAlphabet alphabet)
    {
        ReadOnlySpan<ushort> codes = _codes;
        (ulong first, ulong second) = (0, 0);
        for (int i = 0; i < Capacity / 2; i++)
        {
            first |= (ulong)alphabet.TypeOf(new Symbol(codes[i]).Shape) << (8 * i);
            second |= (ulong)alphabet.TypeOf(new Symbol(codes[i + (Capacity / 2)]).Shape) << (8 * i);
        }

        Vector128<byte> types = Vector128.Create(first, second).AsByte(), patterns = Vector128.Narrow(
            Vector128.Create(codes) >>> Shape.Bits, Vector128.Create(codes[(Capacity / 2)..]) >>> Shape.Bits);
        Vector128<byte> oldestFirst =
            (Vector128<byte>.Indices + Vector128.Create((byte)(_added - Length))) & Vector128.Create((byte)(Capacity - 1));
        return new Spelling(
            new ShortPath(Reorder(types, oldestFirst), Length), new ShortPath(Reorder(patterns, oldestFirst), Length));
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _added);
        archive.Values<ushort>(_codes[..Length]);
    }

    // A native build uses the instruction only where it is asked for by name.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<byte> Reorder(Vector128<byte> values, Vector128<byte> places) =>
        Ssse3.IsSupported ? Ssse3.Shuffle(values, places) : Vector128.ShuffleNative(values, places);

    [InlineArray(Capacity)]
    private struct Codes
    {
        private ushort _first;
    }
}
