namespace FlowGuard.Flows;

/// <summary>A flow's yes-or-no values. The numbers are saved.</summary>
[Flags]
internal enum FlowMarks : byte
{
    None = 0,
    Continued = 1,
    Denied = 2,
    Name = 4,
    Late = 8,
    DirectionGuessed = 16,
}
