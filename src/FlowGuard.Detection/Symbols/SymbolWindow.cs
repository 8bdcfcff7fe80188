using System.Runtime.CompilerServices;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Symbols;

/// <summary>The latest symbols of a stream.</summary>
internal struct SymbolWindow : IArchived
{
    public const int Capacity = 16;

    private Codes _codes;
    private uint _added;

    public readonly int Length => (int)Math.Min(_added, Capacity);

    /// <summary>How many symbols the stream has had.</summary>
    public readonly uint Added => _added;

    /// <summary>Counted from the oldest.</summary>
    public readonly Symbol this[int index] => new(_codes[(int)((_added - Length + index) % Capacity)]);

    public void Add(Symbol symbol) => _codes[(int)(_added++ % Capacity)] = symbol.Code;

    public void Transfer(Archive archive)
    {
        archive.Value(ref _added);
        archive.Values<ushort>(_codes[..Length]);
    }

    [InlineArray(Capacity)]
    private struct Codes
    {
        private ushort _first;
    }
}
