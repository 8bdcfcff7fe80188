namespace FlowGuard.Flows.Text;

internal static class Lines
{
    /// <summary>The length of the whole lines at the start of a text.</summary>
    public static int WholeLength(ReadOnlySpan<byte> text) => text.LastIndexOf((byte)'\n') + 1;
}
