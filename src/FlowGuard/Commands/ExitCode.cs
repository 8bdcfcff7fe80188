namespace FlowGuard.Commands;

internal static class ExitCode
{
    public const int Success = 0;
    public const int BadInput = 1;
    public const int BadUsage = 2;
    public const int Alerted = 3;
}
