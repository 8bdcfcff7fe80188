using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;

namespace FlowGuard.Detection.Tests.Baseline;

/// <summary>Windows of symbols, as three sorts of program make them.</summary>
internal static class Windows
{
    public static SymbolWindow Browsing(Random random) => Of(_ => new Symbol(
        ShapeOf(random.Next(4, 7), random.Next(7, 13)),
        random.Next(4) == 0 ? Rhythm.Irregular : Rhythm.Burst,
        isFamiliar: false));

    public static SymbolWindow Polling() => Of(_ => new Symbol(ShapeOf(3, 2), Rhythm.Steady, isFamiliar: true));

    public static SymbolWindow Uploading() => Of(_ => new Symbol(ShapeOf(15, 1), Rhythm.StillOpen, isFamiliar: true));

    public static Library BuiltIn => LibraryFile.Of(new DetectionOptions());

    private static Shape ShapeOf(int sent, int received) => new((ushort)(sent | (received << 4)));

    private static SymbolWindow Of(Func<int, Symbol> symbol)
    {
        SymbolWindow window = default;
        for (int i = 0; i < SymbolWindow.Capacity; i++)
            window.Add(symbol(i));
        return window;
    }
}
