namespace FlowGuard.Detection.Network.Mix;

/// <summary>Turns flows into the symbols 0 to <see cref="Size"/> - 1.</summary>
internal interface IAlphabet
{
    int Size { get; }

    int SymbolOf(FlowCode code);
}
